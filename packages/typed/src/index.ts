export { ref } from './ref';
