import { TraceReader } from '../../../src/capfile/trace-reader.ts';

export async function fuzz(input: Buffer) {
  const reader = new TraceReader([input]);
  const visit = () => {
    const { data, capturedLength, time } = reader.frame;
    if (data.length !== capturedLength) throw new Error(`a frame at ${time} lies outside its buffer`);
    return true;
  };
  while (await reader.readBatch(visit));
}
