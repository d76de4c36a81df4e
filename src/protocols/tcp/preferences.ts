import { preference } from '../kit/protocol.ts';

export const Prefer = {
  analysis: preference('tcp.analyze_sequence_numbers', 'Analyse sequence numbers', true),
  relative: preference('tcp.relative_sequence_numbers', 'Count sequence numbers from the start of a connection', true),
  reassembly: preference('tcp.desegment_tcp_streams', 'Join messages that span segments', true),
  sorting: preference('tcp.reassemble_out_of_order', 'Put segments in order before joining them', false),
  checksum: preference('tcp.check_checksum', 'Validate the checksum', false),
};
