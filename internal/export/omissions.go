package export

import (
	"github.com/ccidscope/ccidscope/internal/report"
	"github.com/ccidscope/ccidscope/trace"
)

// omission is a reason why something is not in an export.
type omission uint8

const (
	remark omission = iota
	usbOutcome
	usbRequest
	readerControl
	bareBlock
	keypadEntry
	cutExchange
	failedExchange
	shortATR
	secretCommand
	longExchange
	omissionCount
)

var omissionTexts = [omissionCount]struct{ unit, rest string }{
	remark:         {"remark", "of the driver or about the input"},
	usbOutcome:     {"failed USB transfer", "(--format pcapng holds those)"},
	usbRequest:     {"USB control request", "(--format pcapng holds those, and --level apdu their card traffic)"},
	readerControl:  {"SCardControl message", "logged without frames (no format holds those)"},
	bareBlock:      {"T=1 block", "logged without frames; their APDUs are kept as GSMTAP (--format hex holds the blocks)"},
	keypadEntry:    {"PIN request", "for the reader's keypad"},
	cutExchange:    {"APDU", "that the input holds only in part"},
	failedExchange: {"exchange", "malformed, unanswered or too long for GSMTAP (--format hex holds those)"},
	shortATR:       {"ATR", "too short for Wireshark's SIM dissector"},
	secretCommand:  {"command", "with an overwritten secret, kept as a comment since a wrong PIN costs a retry"},
	longExchange:   {"exchange start", "too far back to be kept"},
}

// omissions counts what is not in an export.
type omissions [omissionCount]int

// note counts a note unless decoding the export will make it again, as it does the one at the end.
func (o *omissions) note(e *trace.Event) {
	if e.Level == trace.FrameLevel && (e.Packet != 0 || e.Line != 0) {
		o[remark]++
	}
}

func (o *omissions) describe() (lines []string) {
	for why, count := range o {
		if count > 0 {
			lines = append(lines, report.Plural(count, omissionTexts[why].unit)+" "+omissionTexts[why].rest)
		}
	}
	return lines
}
