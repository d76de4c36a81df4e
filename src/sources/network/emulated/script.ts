/** Something that takes emulated time, and calls `done` once, from a later event. */
export type Step = (done: () => void) => void;

/** A generator that yields each step that it waits for. */
export type Script = Generator<Step, void, void>;

export function runScript(script: Script, done?: () => void): void {
  const resume = (): void => {
    const next = script.next();
    if (next.done) done?.();
    else next.value(resume);
  };
  resume();
}

/** Runs scripts side by side, until all have ended. */
export function together(...scripts: Script[]): Step {
  return (done) => {
    let running = scripts.length;
    for (const script of scripts) runScript(script, () => --running === 0 && done());
  };
}

export function* single(step: Step): Script {
  yield step;
}
