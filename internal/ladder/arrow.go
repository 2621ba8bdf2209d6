package ladder

import (
	"strings"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// Width is the number of columns in which every arrow has room for its whole caption.
const Width = 34

// arrowTrim is what an arrow takes besides its caption: two lifelines, two ends and two spaces.
const arrowTrim = 6

// Heading names the parties above their lifelines, in exactly width columns.
func Heading(protocol Protocol, width int) string {
	const host = "host"
	width = max(width, 0)
	peer := protocol.Peer()
	return (host + strings.Repeat(" ", max(width-len(host)-len(peer), 1)) + peer)[:width]
}

// Caption is the block in the standard's notation, and a word for what is amiss with it.
func (s Step) Caption() string {
	switch {
	case s.Action == iso7816.T1Lost:
		return "lost"
	case s.Action == iso7816.T1Withdrawn:
		return "not sent"
	case s.Action == iso7816.T1Damaged:
		return s.Label() + " damaged"
	case s.Breach():
		return s.Label() + " wrong"
	case s.Repeated():
		return s.Label() + " again"
	}
	return s.Label()
}

// Arrow draws the step between the lifelines of host and peer, in exactly width columns of ASCII.
// A damaged block has a shaft of ~ and ends in x, a repeated one has a shaft of =,
// and one that never came is dotted.
func (s Step) Arrow(width int) string {
	caption := s.Caption()
	if width <= arrowTrim {
		return (caption + strings.Repeat(" ", arrowTrim))[:max(width, 0)]
	}
	caption = caption[:min(len(caption), width-arrowTrim)]
	shaft, head := byte('-'), byte('<')
	if s.From == decode.FromHost {
		head = '>'
	}
	switch {
	case s.Action == iso7816.T1Damaged:
		shaft, head = '~', 'x'
	case s.Action == iso7816.T1Lost:
		shaft, head = '.', 'x'
	case s.Action == iso7816.T1Withdrawn:
		shaft, head = '.', '.'
	case s.Repeated():
		shaft = '='
	}
	line := []byte(strings.Repeat(string(shaft), width))
	line[0], line[width-1] = '|', '|'
	if s.From == decode.FromHost {
		line[width-2] = head
	} else {
		line[1] = head
	}
	copy(line[(width-len(caption))/2-1:], " "+caption+" ")
	return string(line)
}
