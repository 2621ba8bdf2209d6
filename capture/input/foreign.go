package input

import (
	"bytes"
	"strings"
)

// foreignFormat is a well-known format that would otherwise be taken for a serial dump.
type foreignFormat struct {
	offset     int
	magic      string
	name, cure string
}

const (
	extract   = "extract the trace from it first"
	convert   = "convert it with: editcap -F pcapng IN OUT"
	recapture = "capture with Wireshark and USBPcap instead"
	notATrace = "give a capture, a log or a hex trace"
)

var foreignFormats = [...]foreignFormat{
	{0, "PK\x03\x04", "a zip archive", extract},
	{0, "7z\xBC\xAF\x27\x1C", "a 7-Zip archive", extract},
	{0, "Rar!\x1A\x07", "a RAR archive", extract},
	{257, "ustar\x00", "a tar archive", extract},
	{257, "ustar  \x00", "a tar archive", extract},
	{0, "\xFD7zXZ\x00", "xz data", "unpack it with xz -d"},
	{4, "1AY&SY", "bzip2 data", "unpack it with bzip2 -d"},
	{0, "\x04\x22\x4D\x18", "LZ4 data", "unpack it with lz4 -d"},
	// An ETL file has no magic number, but its first event has a fixed 32- or 64-bit header.
	{72, "\x02\x00\x01\xC0", "a Windows event trace (ETL)", recapture},
	{72, "\x02\x00\x02\xC0", "a Windows event trace (ETL)", recapture},
	{0, "ElfFile\x00", "a Windows event log", recapture},
	{0, "GMBU", "a Network Monitor capture", recapture},
	{0, "\x34\xCD\xB2\xA1", "the modified pcap format", convert},
	{0, "\xA1\xB2\xCD\x34", "the modified pcap format", convert},
	{0, "snoop\x00\x00\x00", "a snoop capture", convert},
	{0, "btsnoop\x00", "a Bluetooth capture", notATrace},
	{0, "<SALEAE>", "a Saleae logic capture", "export the decoded serial bytes instead"},
	{0, "%PDF-", "a PDF document", "copy the log in it to a text file"},
	{0, "\x89PNG", "a PNG image", notATrace},
	{0, "\xFF\xD8\xFF\xE0", "a JPEG image", notATrace},
	{0, "\xFF\xD8\xFF\xE1", "a JPEG image", notATrace},
	{0, "\x7FELF", "a program", notATrace},
}

func findForeign(head []byte) (foreignFormat, bool) {
	for _, format := range foreignFormats {
		if len(head) > format.offset && bytes.HasPrefix(head[format.offset:], []byte(format.magic)) {
			return format, true
		}
	}
	return foreignFormat{}, false
}

// mayBecomeForeign reports whether head is the beginning of a longer magic number.
func mayBecomeForeign(head []byte) bool {
	for _, format := range foreignFormats {
		if format.offset == 0 && len(head) < len(format.magic) && strings.HasPrefix(format.magic, string(head)) {
			return true
		}
	}
	return false
}
