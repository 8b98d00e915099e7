export type { SchemaSummary as Glance } from './summary';
export { summaryOf as glanceAt } from './summary';
