process.env.MONGODB_URI = JSON.parse(process.env.WORKER_MONGODB_URIS)[Number(process.env.JEST_WORKER_ID) - 1];
