package pcapfile

import (
	"strconv"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// The header of LINKTYPE_RTAC_SERIAL: seconds and microseconds, big endian, then the event, the
// state of the control lines and two spare bytes.
const (
	serialEvent  = 8
	serialHeader = 12
)

const (
	eventStatusChange = 0
	eventSendStart    = 1
	eventReceiveStart = 2
	eventSendEnd      = 3
	eventReceiveEnd   = 4
	eventDataLost     = 5
	eventFramingError = 7
	eventParityError  = 8
	eventOverflow     = 10
)

func (s *Source) convertSerial(p *packet, r *capture.Record) bool {
	if !s.holds(p, serialHeader) {
		return false
	}
	link, dir := s.serialLink(p.from.ordinal), decode.NoDirection
	switch p.data[serialEvent] {
	case eventSendStart, eventSendEnd:
		dir = decode.FromHost
	case eventReceiveStart, eventReceiveEnd:
		dir = decode.FromReader
	case eventDataLost, eventOverflow:
		s.remark(capture.Record{Link: link}, "the recorder lost bytes of the serial line here")
	case eventFramingError:
		s.remark(capture.Record{Link: link}, "the recorder saw a framing error on the serial line")
	case eventParityError:
		s.remark(capture.Record{Link: link}, "the recorder saw a parity error on the serial line")
	}
	if len(p.data) == serialHeader && p.missing == 0 {
		return false
	}
	*r = capture.Record{Kind: capture.Serial, Dir: dir, Link: link, Data: p.data[serialHeader:], Missing: p.missing}
	return true
}

// serialLink names the serial interfaces of a section "serial", "serial2" and so on.
func (s *Source) serialLink(ordinal int) string {
	if ordinal == 0 {
		return "serial"
	}
	for len(s.serialLinks) <= ordinal {
		s.serialLinks = append(s.serialLinks, "serial"+strconv.Itoa(len(s.serialLinks)+1))
	}
	return s.serialLinks[ordinal]
}
