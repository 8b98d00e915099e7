// The data is the npm package world-countries (https://github.com/mledoze/countries), under the ODbL 1.0.
import { createRequire } from 'node:module';
import type { Country } from 'world-countries';

export interface CountryRecord {
  /** The ISO 3166-1 alpha-3 code, such as `CHE`. */
  _id: string;
  name: string;
  capital: string;
  subregion: string;
  area: number;
  borders: string[];
}

export const CREDIT = 'Data: world-countries (github.com/mledoze/countries), Open Database License (ODbL) 1.0';

/** All countries, as fresh objects. */
export function readCountries(): CountryRecord[] {
  const countries = createRequire(__filename)('world-countries/countries.json') as Country[];
  return countries.map(({ cca3, name, capital, region, subregion, area, borders }) => ({
    _id: cca3,
    name: name.common,
    capital: capital[0] ?? '',
    subregion: subregion || region,
    area,
    borders: [...borders],
  }));
}
