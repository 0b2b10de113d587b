import { testLimitsUnder } from "./limit-cases.js";

testLimitsUnder("runsc");
