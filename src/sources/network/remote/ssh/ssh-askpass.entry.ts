#!/usr/bin/env node
// ssh runs this as its SSH_ASKPASS. It hands the question to the devcap that started ssh, and prints the answer.
import { connect } from 'node:net';

const { DEVCAP_ASKPASS_SOCKET = '', DEVCAP_ASKPASS_LOGIN: login, SSH_ASKPASS_PROMPT: kind } = process.env;

process.exitCode = 1;
connect(DEVCAP_ASKPASS_SOCKET)
  .on('error', () => {})
  .on('data', (answer) => {
    process.stdout.write(answer);
    process.exitCode = 0;
  })
  .write(`${JSON.stringify({ login, kind, prompt: process.argv[2] ?? '' })}\n`);
