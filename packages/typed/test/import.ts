import '@mongoose-suite/typed';
