import { startServer } from '../server';

export default async function globalSetup() {
  const server = await startServer();
  process.env.MONGODB_URI = server.uri;
  globalThis.suiteServer = server;
}
