export default async function globalTeardown() {
  await globalThis.suiteServer?.stop();
}
