// Only needed inside this repository, where Next.js would take the outer lockfile's folder for the app's root.
export default { turbopack: { root: import.meta.dirname } };
