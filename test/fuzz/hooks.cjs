// Jazzer.js tells libFuzzer of every comparison of numbers, at the cost of a native call. These parsers compare each
// byte several times, so only a sample of the comparisons is passed on.
const PASSED_ON = 61;

const { tracer } = globalThis.Fuzzer;
const { traceNumberCmp } = tracer;
let count = 0;

tracer.traceNumberCmp = (a, b, operator, id) => {
  count = (count + 1) % PASSED_ON;
  if (count > 0 && operator === '===') return a === b;
  if (count > 0 && operator === '!==') return a !== b;
  if (count > 0 && operator === '<') return a < b;
  if (count > 0 && operator === '>') return a > b;
  if (count > 0 && operator === '>=') return a >= b;
  return traceNumberCmp(a, b, operator, id);
};

// Its own way to count an edge checks its arguments twice.
const { coverageTracker } = globalThis.Fuzzer;
const counters = coverageTracker.coverageMap;
coverageTracker.incrementCounter = (edge) => {
  counters[edge] = counters[edge] === 255 ? 1 : counters[edge] + 1;
};

// Most inputs are refused, and each refusal would record a stack.
Error.stackTraceLimit = process.env.DEVCAP_DEBUG ? 20 : 0;
