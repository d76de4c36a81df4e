#!/usr/bin/env node
import { connect } from 'node:net';
// ssh runs this as its SSH_ASKPASS. It hands the question to the devcap that started ssh, and prints the answer.
import { begin } from '../../../../lifetime/start.ts';

const { DEVCAP_ASKPASS_SOCKET = '', DEVCAP_ASKPASS_LOGIN: login, SSH_ASKPASS_PROMPT: kind } = process.env;

begin();
process.exitCode = 1;
connect(DEVCAP_ASKPASS_SOCKET)
  .on('error', () => {})
  .on('data', (answer) => {
    process.stdout.write(answer);
    process.exitCode = 0;
  })
  .write(`${JSON.stringify({ login, kind, prompt: process.argv[2] ?? '' })}\n`);
