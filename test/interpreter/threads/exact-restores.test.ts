import { LIBRARIES } from "./cases/libraries.js";
import { MEMORY } from "./cases/memory.js";
import { DEFINITIONS } from "./cases/objects.js";
import { SETTINGS } from "./cases/settings.js";
import { testExactRestores } from "./exact-restores.js";

testExactRestores({ memory: MEMORY, settings: SETTINGS, definitions: DEFINITIONS, libraries: LIBRARIES });
