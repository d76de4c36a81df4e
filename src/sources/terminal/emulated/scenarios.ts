// What the emulated user does when there is no script.
import type { Actions } from './keyboard.ts';
import type { ScenarioName } from './options.ts';
import type { Typist } from './typist.ts';

type Episode = (user: Typist) => Actions;

const COMMANDS = ['pwd', 'whoami', 'hostname', 'echo hello world', 'echo café ✓', 'cat todo.txt', 'echo $?', 'sl'];
const PASSWORDS = ['correct-horse', 'tr0ub4dor&3', 'hunter2!'];
const PAGER_KEYS = ['Space', 'j', 'j', 'k', 'b', 'PageDown', 'PageUp', 'G', 'g'];
/** The pager asks for application cursor keys and SGR mouse reports. */
const APPLICATION_UP = '\x1bOA';
const APPLICATION_DOWN = '\x1bOB';
const WHEEL_DOWN = 65;

function* typing(user: Typist): Actions {
  const { random } = user;
  const regret = random.pick(['werase', 'kill'] as const);
  if (user.canEdit(regret)) {
    yield* user.type(random.pick(['mkae', 'gti', 'history']));
    yield* user.pause(300, 700);
    yield* user.special(regret);
  }
  const command = random.pick(COMMANDS);
  yield* user.typeWithSlips(command[0], 1);
  yield* user.run(command.slice(1));
}

function* password(user: Typist): Actions {
  const { random } = user;
  yield* user.run(random.pick(['sudo ls', 'sudo hostname', 'sudo cat todo.txt']));
  if (random.chance(0.2)) yield* user.run('pw');
  yield* user.run(random.pick(PASSWORDS));
}

function* interrupt(user: Typist): Actions {
  const { random } = user;
  yield* user.start(`ping 192.0.2.${random.integer(1, 254)}`);
  yield* user.pause(1200, 3000);
  if (random.chance(0.3)) {
    yield* user.special('susp');
    yield* user.look();
    yield* user.start('fg');
    yield* user.pause(800, 1500);
  }
  yield* user.special('intr');
  yield* user.look();
}

function* flow(user: Typist): Actions {
  yield* user.start(`seq ${user.random.integer(80, 120)}`);
  yield* user.pause(200, 600);
  yield* user.special('stop');
  yield* user.pause(800, 1800);
  yield* user.special('start');
  yield* user.look();
}

function* dragWindow({ random, host }: Typist): Actions {
  const cols = random.integer(70, 131);
  yield { resize: { rows: random.integer(20, 43), cols: cols === host.size.cols ? cols + 1 : cols } };
}

function* resize(user: Typist): Actions {
  yield* dragWindow(user);
  yield* user.pause(300, 800);
  yield* user.run('stty size');
}

function* colours(user: Typist): Actions {
  yield* user.run(user.random.pick(['ls', 'ls -l']));
  yield* user.run(user.random.pick(['colours', 'grep ID notes.txt']));
}

function* page(user: Typist): Actions {
  const { random, host } = user;
  yield* user.run('less notes.txt');
  yield* user.press(APPLICATION_DOWN, APPLICATION_DOWN, APPLICATION_UP);
  for (let left = random.integer(2, 5); left > 0; left--) {
    yield* user.press(random.pick(PAGER_KEYS));
    yield* user.pause(100, 600);
  }
  yield* user.send(`\x1b[<${WHEEL_DOWN};${random.integer(1, host.size.cols)};${random.integer(1, host.size.rows)}M`);
  if (random.chance(0.3)) yield* dragWindow(user);
  yield* user.look();
  yield* user.press('q');
}

function* edit(user: Typist): Actions {
  yield* user.run('vi todo.txt');
  yield* user.press(APPLICATION_DOWN, 'd', 'd', 'o');
  yield* user.type(user.random.pick(['test the wheel', 'try 9600 bit/s', 'buy tea']));
  yield* user.press('Escape', ':', 'w', 'q', 'Enter');
}

function* fullscreen(user: Typist): Actions {
  for (const program of [page, edit]) {
    yield* program(user);
    yield* user.look();
  }
}

const EPISODES: Readonly<Record<Exclude<ScenarioName, 'mixed'>, Episode>> = {
  typing,
  password,
  interrupt,
  flow,
  resize,
  colours,
  fullscreen,
};

/** Goes on for ever. `mixed` plays every episode in each round, in a new order. */
export function* playScenario(name: ScenarioName, user: Typist): Actions {
  yield 'watch';
  const round = name === 'mixed' ? Object.values(EPISODES) : [EPISODES[name]];
  for (;;) for (const episode of user.random.shuffled(round)) yield* episode(user);
}
