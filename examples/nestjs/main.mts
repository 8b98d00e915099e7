// A NestJS app that applies plugins to every schema of its connection.
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { MongooseModule } from '@nestjs/mongoose';
import type { Connection } from 'mongoose';
import autopopulate from '@mongoose-suite/autopopulate';
import dereference from '@mongoose-suite/dereference';
import populateField from '@mongoose-suite/populate-field';
import softDelete from '@mongoose-suite/soft-delete';
import { LibraryModule, LibraryService } from './library.module.mjs';

@Module({
  imports: [
    MongooseModule.forRoot(process.env.MONGODB_URI ?? 'mongodb://127.0.0.1/nestjs-example', {
      connectionFactory: (connection: Connection) =>
        connection.plugin(autopopulate).plugin(populateField).plugin(dereference).plugin(softDelete),
    }),
    LibraryModule,
  ],
})
class AppModule {}

const app = await NestFactory.createApplicationContext(AppModule, { logger: ['error', 'warn'] });
const library = app.get(LibraryService);

const blair = await library.add({ name: 'Blair', country: 'England' }, 'Animal Farm');
const hugo = await library.add({ name: 'Hugo', country: 'France' }, 'Ninety-Three');
console.log(`By author: ${(await library.list()).join(', ')}`);

await library.rename(blair, 'Orwell');
console.log(`After a rename: ${(await library.list()).join(', ')}`);

await library.remove(hugo);
console.log(`After a delete: ${(await library.list()).join(', ')}`);

await app.close();
