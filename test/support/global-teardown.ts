export default async function globalTeardown() {
  await Promise.all(globalThis.suiteServers.map((server) => server.stop()));
}
