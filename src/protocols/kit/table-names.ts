/**
 * What a carrier knows its payload by. `exported` holds the dissector names in exported PDUs.
 * It and those after it go by names, the others by numbers.
 */
export type TableName =
  | 'linktype'
  | 'ethertype'
  | 'llc.dsap'
  | 'ip.proto'
  | 'udp.port'
  | 'tcp.port'
  | 'exported'
  | 'alpn'
  | 'media_type'
  | 'quic.crypto'
  | 'modbus';
