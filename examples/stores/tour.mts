// Seeds the database, then uses the app as a client would.
import { Store, User } from './models.mjs';

export async function takeTour(origin: string): Promise<void> {
  async function call(method: string, path: string, body?: object) {
    const headers = { 'content-type': 'application/json' };
    const response = await fetch(origin + path, { method, headers, body: JSON.stringify(body) });
    if (!response.ok) throw new Error(`${method} ${path}: ${response.status} ${await response.text()}`);
    return JSON.parse(await response.text());
  }

  async function show(label: string): Promise<void> {
    const reviews = [];
    for (const { store, rating, author } of await call('GET', '/reviews')) {
      reviews.push(`${store.name} ${rating} by ${author.name}`);
    }
    const top = [];
    for (const { name, rating, reviewCount } of await call('GET', '/stores/top')) {
      top.push(`${name} ${rating} from ${reviewCount}`);
    }
    console.log(`${label}\n  reviews: ${reviews.join(', ')}\n  top: ${top.join(', ')}`);
  }

  const ada = await User.create({ name: 'Ada' });
  const alan = await User.create({ name: 'Alan' });
  const bakery = await Store.create({ name: 'Bakery', city: 'Lyon' });
  const deli = await Store.create({ name: 'Deli', city: 'Turin' });

  const praise = await call('POST', `/stores/${bakery.id}/reviews`, { authorId: ada.id, rating: 5 });
  const spam = await call('POST', `/stores/${bakery.id}/reviews`, { authorId: alan.id, rating: 1 });
  await call('POST', `/stores/${deli.id}/reviews`, { authorId: alan.id, rating: 4 });
  await show('Three reviews');

  await call('DELETE', `/reviews/${spam._id}`);
  await show('One review deleted');

  await call('DELETE', `/stores/${bakery.id}`);
  await show('Bakery deleted, with its review');

  await call('POST', `/stores/${bakery.id}/restore`);
  await show('Bakery restored, without the review that was deleted before');

  await call('PATCH', `/stores/${bakery.id}`, { name: 'Patisserie' });
  await show('Bakery renamed');

  const { author, store } = await call('GET', `/reviews/${praise._id}`);
  console.log(`One review in full: ${author.name} on ${store.name} in ${store.city}`);
}
