/** A column of the summary line. Scripts name it by its title, or by the name that Wireshark 4.2 gave it. */
export interface Column {
  readonly key: 'number' | 'time' | 'source' | 'destination' | 'protocol' | 'length' | 'info';
  readonly name: string;
  readonly title: string;
}

export const COLUMNS: readonly Column[] = [
  { key: 'number', name: '_ws.col.number', title: 'No.' },
  { key: 'time', name: '_ws.col.cls_time', title: 'Time' },
  { key: 'source', name: '_ws.col.def_src', title: 'Source' },
  { key: 'destination', name: '_ws.col.def_dst', title: 'Destination' },
  { key: 'protocol', name: '_ws.col.protocol', title: 'Protocol' },
  { key: 'length', name: '_ws.col.packet_length', title: 'Length' },
  { key: 'info', name: '_ws.col.info', title: 'Info' },
];

export function findColumn(given: string): Column | undefined {
  const wanted = given.toLowerCase();
  return COLUMNS.find(({ name, title }) => wanted === name || wanted === `_ws.col.${title.toLowerCase()}`);
}
