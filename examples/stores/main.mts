// An HTTP app of stores and reviews that uses all five plugins. With --serve it stays up after the tour.
import { once } from 'node:events';
import mongoose from 'mongoose';
import { app } from './app.mjs';
import { takeTour } from './tour.mjs';

await mongoose.connect(process.env.MONGODB_URI ?? 'mongodb://127.0.0.1/stores-example');

const server = app.listen(0, '127.0.0.1');
await once(server, 'listening');
const address = server.address();
const origin = `http://127.0.0.1:${typeof address === 'object' && address?.port}`;

await takeTour(origin);

if (process.argv.includes('--serve')) {
  console.log(`Serving ${origin}/stores/top until Ctrl+C`);
} else {
  server.close();
  await mongoose.disconnect();
}
