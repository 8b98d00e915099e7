import type { Connection } from 'mongoose';
import { messageOf } from '../errors';

const SELECTION_TIMEOUT_MS = 5000;

export function requireUri(uri: string | undefined): string {
  if (!uri?.trim()) throw new Error('Give --uri <uri>, or set MONGODB_URI.');
  return uri.trim();
}

/** The driver quotes parts of a string that it cannot parse, and which part is the password is then anyone's guess. */
function reasonOf(error: unknown, uri: string): string {
  const isMalformed = /Parse|TypeError|URIError/.test(String((error as Partial<Error> | null)?.name));
  const isAmbiguous = uri.includes('@') && !/^mongodb(\+srv)?:\/\/[^@/?#]*@[^@]*$/.test(uri);
  if (!isAmbiguous && !(isMalformed && uri.includes('@'))) return messageOf(error);
  return 'the connection string is not valid. Check its options, and percent-encode any of : / ? # [ ] @ % in the password';
}

/** Opens the models' connection to `uri`, even if the models file opened it to somewhere else. */
export async function connect(connection: Connection, uri: string): Promise<void> {
  if (connection.readyState !== 0) await connection.close();
  const patience = /[?&]serverSelectionTimeoutMS=/i.test(uri) ? {} : { serverSelectionTimeoutMS: SELECTION_TIMEOUT_MS };
  try {
    await connection.openUri(uri, { ...patience, autoIndex: false, autoCreate: false });
  } catch (error) {
    throw new Error(`Cannot connect to MongoDB: ${reasonOf(error, uri).replace(/\.$/, '')}. Check --uri.`, {
      cause: error,
    });
  }
}
