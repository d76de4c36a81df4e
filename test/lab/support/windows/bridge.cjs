// Lets a Windows stand-in hand its work to a real program of the box's, over loopback. Run by itself, it is the box's end.
const { spawn } = require('node:child_process');
const { connect, createServer } = require('node:net');
const { createInterface } = require('node:readline');

const PORT = 2222;

/** Gives the function that sends a message. Each is a line of JSON. */
function talk(socket, receive) {
  createInterface({ input: socket })
    .on('error', () => {})
    .on('line', (line) => receive(JSON.parse(line)));
  return (message) => socket.write(`${JSON.stringify(message)}\n`);
}

/** Runs the command on this process's streams, and takes its exit code. `newline` replaces each \n of its output. */
exports.linux = (command, newline = '\n') => {
  const socket = connect(PORT, '127.0.0.1').on('close', () => process.stdin.destroy());
  const send = talk(socket, ({ stream, text, code }) => {
    if (stream) process[stream].write(text.replaceAll('\n', newline), 'latin1');
    else process.exitCode = code;
  });
  send({ command });
  process.stdin.on('data', (bytes) => send({ text: bytes.toString('latin1') })).on('end', () => send({}));
};

function serve(socket) {
  let child;
  const send = talk(socket, ({ command, text }) => {
    if (!command) return text === undefined ? child.stdin.end() : child.stdin.write(text, 'latin1');
    child = spawn(command[0], command.slice(1)).on('close', (code) => {
      send({ code });
      socket.end();
    });
    child.stdin.on('error', () => {});
    for (const stream of ['stdout', 'stderr'])
      child[stream].on('data', (bytes) => send({ stream, text: bytes.toString('latin1') }));
  });
  // As sshd does, it only closes the pipes.
  socket.on('error', () => {}).on('close', () => child?.stdio.map((stream) => stream.destroy()));
}

if (require.main === module) createServer(serve).listen(PORT, '127.0.0.1', () => console.log('listening'));
