// Package trace turns captured records into decoded events. It is the library's front door.
//
// [File] decodes a file of any supported format, and [Events] any [capture.Source]. Readers,
// transports, exchange levels and card protocols are worked out from the bytes; [Options] can
// override each inference. A [Decoder] does the same work for a caller that pushes records.
//
// There are two levels. At [FrameLevel] an event is one message on the wire. At [APDULevel] it
// is a whole exchange, with chaining and retries undone. Every finding is on exactly one event
// of each level: the one where it became known. Its N names the message that it is about.
package trace
