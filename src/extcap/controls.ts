/** The toolbar, which all interfaces share. The numbers travel in the control pipes. */
export const CONTROLS = {
  marker: {
    number: 0,
    type: 'string',
    display: 'Marker',
    placeholder: 'Type a comment, press Enter',
    tooltip: 'Add a comment to the capture at this moment',
  },
  pause: {
    number: 1,
    type: 'boolean',
    display: 'Pause',
    tooltip: 'Leave frames out until resumed; the device runs on',
  },
  click: { number: 2, type: 'button', display: 'Click', tooltip: "Click the emulated mouse's left button" },
  reset: {
    number: 3,
    type: 'button',
    display: 'Reset',
    tooltip: 'Reset the emulated mouse, as a driver does with RTS',
  },
  log: { number: 4, type: 'button', role: 'logger', display: 'Log', tooltip: "Show devcap's messages" },
} as const;
