// The routes. They have no sign-in: add your own before you serve anyone.
import express, { type ErrorRequestHandler } from 'express';
import mongoose from 'mongoose';
import { Review, Store } from './models.mjs';

export const app = express().use(express.json());

app.get('/stores/top', async (_request, response) => {
  // The rating is stored on each store, so this is one indexed query.
  response.json(await Store.find().sort('-rating name').limit(10));
});

app.patch('/stores/:id', async ({ params, body }, response) => {
  const store = await Store.findById(params.id).orFail();
  response.json(await store.set('name', body?.name).save());
});

app.delete('/stores/:id', async ({ params }, response) => {
  response.json(await Store.softDelete({ _id: params.id }));
});

app.post('/stores/:id/restore', async ({ params }, response) => {
  response.json(await Store.restore({ _id: params.id }));
});

app.post('/stores/:id/reviews', async ({ params, body }, response) => {
  const { _id } = await Store.findById(params.id).orFail();
  response.status(201).json(await Review.create({ store: { _id }, authorId: body?.authorId, rating: body?.rating }));
});

app.get('/reviews', async (_request, response) => {
  response.json(await Review.find().sort('store.name -rating').limit(100));
});

app.get('/reviews/:id', async ({ params }, response) => {
  // Extends the embedded name with the store's other fields.
  response.json(await Review.findById(params.id).populate('store').orFail());
});

app.delete('/reviews/:id', async ({ params }, response) => {
  response.json(await Review.softDelete({ _id: params.id }));
});

const answerMistakes: ErrorRequestHandler = (error, _request, response, next) => {
  const { CastError, DocumentNotFoundError, ValidationError } = mongoose.Error;
  if (error instanceof DocumentNotFoundError) response.status(404).json({ error: 'Not found' });
  else if (error instanceof CastError || error instanceof ValidationError)
    response.status(400).json({ error: error.message });
  else next(error);
};
app.use(answerMistakes);
