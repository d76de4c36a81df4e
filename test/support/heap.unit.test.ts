import { expect, it } from 'vitest';
import { Heap } from '../../src/support/heap.ts';

const COUNT = 4096;

it.each<[string, (index: number) => number]>([
  ['rising', (index) => index],
  ['falling', (index) => COUNT - 1 - index],
  ['scattered', (index) => (index * 1237) % COUNT],
])('sorts %s items with a few comparisons for each level', (_, item) => {
  let comparisons = 0;
  const heap = new Heap<number>((a, b) => {
    comparisons++;
    return a < b;
  });
  for (let index = 0; index < COUNT; index++) heap.add(item(index));
  const sorted: number[] = [];
  for (; heap.first !== undefined; heap.removeFirst()) sorted.push(heap.first);
  expect(sorted).toEqual([...Array(COUNT).keys()]);
  expect(comparisons).toBeLessThan(3 * COUNT * Math.log2(COUNT));
});
