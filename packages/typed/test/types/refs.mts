import { ref } from '@mongoose-suite/typed';

ref('Person').ref satisfies string;
