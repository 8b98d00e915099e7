// Registers Article alone. The route brings Reply, with another evaluation of the plugins.
import { connect } from '../../lib/connect';
import { Article } from '../../split-models/article';

export const dynamic = 'force-dynamic';

export default async function Articles() {
  await connect();
  return `${await Article.countDocuments()} live articles`;
}
