// Runs a command on emulated cards. See docs/rig.md.
import { Command, InvalidArgumentError } from 'commander';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import { installRig, readTally } from './rig/driver.js';
import { readHwloc } from './rig/hwloc.js';
import { presetNames, presetXml } from './rig/presets.js';
import { missingPackage } from './rig/stand-in.js';

/** The limits of cards.h and machine.c. */
const [MAX_CARDS, MAX_LINKS_ABOVE_CARD] = [64, 16];
/** Compiling makes a few commands late on any machine. */
const [TOLERATED_LATE, TOLERATED_LATE_SHARE] = [50, 0.1];

function number(least) {
  return (text) => {
    if (text.trim() !== '' && Number.isFinite(Number(text)) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`It must be a number, ${least} or more.`);
  };
}

function throttling(text) {
  const [, card, seconds] = /^(\d+):(\d+\.?\d*)$/.exec(text) ?? [];
  if (!card) throw new InvalidArgumentError('It must be a card and a time, such as 1:20.');
  return { card: Number(card), seconds: Number(seconds) };
}

function xmlOf(name) {
  if (presetNames.includes(name)) return presetXml(name);
  if (existsSync(name)) return readFileSync(name, 'utf8');
  throw new Error(`${name} is neither a file nor one of ${presetNames.join(', ')}.`);
}

/** Two cores can compute for four cards at 250 times their time, and for more in proportion. */
const usualSlowdown = (cards) => 250 * Math.ceil(cards / 4);

function machineOf(name, { throttle }) {
  const machine = readHwloc(xmlOf(name));
  const cards = machine.cards.sort((a, b) => a.busAddress.localeCompare(b.busAddress));
  if (cards.length === 0)
    throw new Error(`${name} shows no GPU. Make it with \`lstopo --whole-io machine.xml\`.`);
  if (cards.length > MAX_CARDS || cards.some(({ links }) => links.length > MAX_LINKS_ABOVE_CARD))
    throw new Error(
      `${name} has more than ${MAX_CARDS} cards, or more than ${MAX_LINKS_ABOVE_CARD} links above one.`,
    );
  if (throttle?.card >= cards.length)
    throw new Error(`--throttle names card ${throttle.card}, but the last is ${cards.length - 1}.`);
  return machine;
}

async function runCommand([file, ...args], variables) {
  // Vulkan gets only its software driver, so that real cards stay out of the way.
  const env = {
    ...process.env,
    ...variables,
    VK_LOADER_DRIVERS_SELECT: '*swiftshader*',
  };
  const child = spawn(file, args, { env, stdio: 'inherit' });
  // The terminal sends Ctrl-C to the command itself.
  process.on('SIGINT', () => undefined);
  for (const signal of ['SIGTERM', 'SIGHUP']) process.on(signal, () => child.kill(signal));
  const [code, signal] = await once(child, 'exit');
  return code ?? 128 + constants.signals[signal];
}

async function rig(name, command, options) {
  if (options.xml) return void process.stdout.write(xmlOf(name));
  if (command.length === 0) throw new Error('Give a command after --.');
  const machine = machineOf(name, options);
  options.slowdown ??= usualSlowdown(machine.cards.length);
  if (missingPackage())
    throw new Error(`The rig needs Linux, a C compiler and the package ${missingPackage()}.`);
  const folder = mkdtempSync(join(tmpdir(), 'halocline-rig-'));
  try {
    const variables = installRig(folder, machine, options);
    console.error(
      `rig: ${machine.cards.length} emulated cards, ${options.slowdown} times slower than the real ones`,
    );
    process.exitCode = await runCommand(command, variables);
    const { commands, late } = readTally(variables);
    if (late > Math.max(TOLERATED_LATE, TOLERATED_LATE_SHARE * commands))
      console.error(
        `rig: this machine finished ${late} of ${commands} commands late, so times are too long. Raise --slowdown.`,
      );
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

await new Command('node scripts/rig.js')
  .description('Runs a command on emulated cards.')
  .usage('[options] <machine> -- <command...>')
  .argument('<machine>', `a file of hwloc's XML, or one of ${presetNames.join(', ')}`)
  .argument('[command...]')
  .option(
    '--slowdown <factor>',
    'how many times slower than real hardware (default: 250, and more past four cards)',
    number(1),
  )
  .option('--jitter <share>', 'the spread of each duration', number(0), 0.03)
  .option('--throttle <card:seconds>', 'slow a card to 60% once it has worked for so long', throttling)
  .option('--memory <MiB>', "each card's memory, in place of the machine's own", (text) =>
    Math.floor(number(1)(text) * 2 ** 20),
  )
  .option('--xml', "print the machine as hwloc's XML, and run nothing")
  .action(rig)
  .parseAsync()
  .catch((error) => {
    console.error(`rig: ${error.message}`);
    process.exitCode = 2;
  });
