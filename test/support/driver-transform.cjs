// Version 7 of the MongoDB driver loads `os` with `import()`, which jest runs only under an experimental flag.
module.exports = { process: (source) => ({ code: source.replace("import('os')", "require('os')") }) };
