package textlog

import (
	"bytes"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// scriptor prints "> command" and "< response : meaning", so it is a dialect of the hex trace.

func isScriptorBanner(text []byte) bool {
	return hasPrefix(text, "Using T=") && bytes.HasSuffix(text, []byte(" protocol")) || hasPrefix(text, "Can't get info: ")
}

func isScriptorReset(body []byte) bool {
	return string(body) == "RESET" || hasPrefix(body, "OK: 3") || hasPrefix(body, "KO: ")
}

// hasMeaning reports whether a response is followed by scriptor's words for its status.
func hasMeaning(d *dump) bool { return len(d.data) >= 2 && hasPrefix(d.rest, ":") }

// readScriptor reads an entry if it is one of scriptor's lines that are not APDUs.
func (h *hexTrace) readScriptor(e *entry, at place) bool {
	_, _, body := cutArrow(e.row(0))
	if e.dir != decode.NoDirection && !isScriptorReset(trimLeft(body)) {
		return false
	}
	h.decide(scriptorSession)
	c := cursor{e.text, e.rows[0].end - len(body)}
	switch {
	case c.take("OK:"):
		d := e.dump(c.at, printed, anyLength)
		h.out.send(at, capture.ATR, decode.FromReader, &d)
	case c.take("KO:"):
		h.out.remark(at, failed("the card could not be reset").saying(e, c))
	case c.take("Can't get info:"):
		h.out.failTransmit(at, failed("the APDU was not transmitted").saying(e, c))
	}
	return true
}

// forgetEcho withdraws the remark on the lines just before a command: scriptor echoes its script.
func (h *hexTrace) forgetEcho(e *entry) {
	if run := &h.out.skipped; run.first > 0 && run.last == e.line()-1 {
		h.out.skippedLines -= run.last - run.first + 1
		run.first = 0
	}
}
