#!/usr/bin/env node
import { Command } from 'commander';
import { createRequire } from 'node:module';
import { addAppsCommand } from './apps.js';
import { addCheckCommand } from './check.js';
import { addDevicesCommand } from './devices.js';
import { printError, reportFailure, tolerateClosedPipes } from './output.js';
import { addRunCommand } from './run.js';
import { addTopologyCommand } from './topology.js';
import { addTuneCommand } from './tune.js';

const { version, description } = createRequire(import.meta.url)('halocline/package.json') as Record<
  string,
  string
>;
const program = new Command('halocline')
  .description(description)
  .version(version)
  .configureOutput({ writeErr: printError });

// A command's file only declares it. The action imports the work, so that no command pays for another.
addRunCommand(program);
addTuneCommand(program);
addAppsCommand(program);
addDevicesCommand(program);
addCheckCommand(program);
addTopologyCommand(program);

tolerateClosedPipes();
// Ranks join before the flags are read, so that a mistake in them is reported only once.
const command = process.argv.includes('--mpi')
  ? import('./mpi.js').then(({ onRankZero }) => onRankZero(() => program.parseAsync()))
  : program.parseAsync();
void command.catch(reportFailure);
