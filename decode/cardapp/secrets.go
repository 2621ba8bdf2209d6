package cardapp

import (
	"bytes"
	"math"
	"slices"
	"strings"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// secret says which bytes of a command's or a response's data are secret.
type secret struct {
	all bool
	// content is for data that is as secret as the file or object that the command names.
	content bool
	// tags are data objects whose values are secret, at any depth.
	tags []iso7816.Tag
	// opening, if set, holds the bytes with which the data must begin, after any padding, for tags to apply.
	opening string
	// rare is for data that so seldom holds a secret that it is shown even when it cannot be searched.
	rare bool
	// find, if set, looks for secrets in data, which if partial is the start of more.
	find func(h header, data []byte, partial bool) decode.Mask
}

var (
	allSecret     = secret{all: true}
	contentSecret = secret{content: true}
)

func (s *secret) covers(c *Context) bool { return s.all || s.content && c.is(secretContent) }

func (s *secret) possible(c *Context) bool { return s.covers(c) || s.tags != nil || s.find != nil }

// scan is the state of a search for secret tags, between two pieces of the data.
type scan struct {
	// left is how many bytes of a value are still to come.
	left  uint16
	state scanState
}

type scanState uint8

const (
	atStart scanState = iota
	inPlainValue
	inSecretValue
	// lostTrack follows a piece that ended within a tag or length. All the rest is masked.
	lostTrack
	notObjects
)

func (c *Context) commandScan() scan {
	if c.is(continuesCommand) {
		return c.scan
	}
	return scan{}
}

func (c *Context) responseScan() scan {
	if c.is(continuesResponse) {
		return c.scan
	}
	return scan{}
}

// search masks the values of secret tags in one piece of data. It steps into each template and
// never out, so it needs no stack and does not care where the piece ends.
func (s scan) search(what *secret, data []byte) (decode.Mask, scan) {
	var mask decode.Mask
	switch {
	case what.tags == nil || len(data) == 0 || s.state == notObjects:
		return nil, s
	case s.state == atStart && what.opening != "":
		if rest := bytes.TrimLeft(data, "\x00"); len(rest) == 0 {
			return nil, s
		} else if strings.IndexByte(what.opening, rest[0]) < 0 {
			return nil, scan{state: notObjects}
		}
	case s.state == lostTrack:
		return mask.With(0, len(data)), s
	case s.state == inSecretValue:
		mask = mask.With(0, min(int(s.left), len(data)))
	}
	if int(s.left) > len(data) {
		return mask, scan{s.left - uint16(len(data)), s.state}
	}
	for at := int(s.left); ; {
		o, ok := iso7816.NextTLV(data, at)
		switch {
		case !ok:
			return mask, scan{state: inPlainValue}
		case o.State == iso7816.HeaderCut:
			return mask, scan{state: lostTrack}
		case o.State == iso7816.BadHeader:
			return mask, scan{state: notObjects}
		}
		state := inPlainValue
		if slices.Contains(what.tags, o.Tag) {
			mask, state = addSpan(mask, o.ValueOffset, o.End()), inSecretValue
		} else if o.Tag.Constructed() {
			at = o.ValueOffset
			continue
		}
		if left := o.Length - len(o.Value); left > math.MaxUint16 {
			return mask, scan{state: lostTrack}
		} else if left > 0 {
			return mask, scan{uint16(left), state}
		}
		at = o.End()
	}
}

// maxSecretSpans is far more secret objects than any record has. Beyond it, the last span grows over the rest.
const maxSecretSpans = 32

func addSpan(mask decode.Mask, start, end int) decode.Mask {
	if len(mask) == maxSecretSpans {
		mask[maxSecretSpans-1].End = end
		return mask
	}
	return mask.With(start, end)
}

func (s *secret) mask(c *Context, from scan, data []byte, partial bool) decode.Mask {
	switch {
	case s.covers(c):
		return decode.Mask(nil).With(0, len(data))
	case s.find != nil:
		return s.find(c.header, data, partial)
	}
	mask, _ := from.search(s, data)
	return mask
}

// CommandMayHoldSecrets reports whether a command of this kind can hold a secret. An unknown command can.
func (c Context) CommandMayHoldSecrets() bool {
	return !c.is(hasHeader) || !c.is(fetches) && (c.carriesPIN() || c.instruction().command.secret.possible(&c))
}

// ResponseMayHoldSecrets reports whether the response to a command of this kind can hold a secret.
// The response to an unknown command can.
func (c Context) ResponseMayHoldSecrets() bool {
	what := c.responseSecret()
	return !c.is(hasHeader) || what.possible(&c) && !what.rare
}

// responseSecret is wary of card numbers when the command was not seen.
func (c *Context) responseSecret() *secret {
	if !c.is(hasHeader) {
		return &cardNumbersInAnyAnswer
	}
	return &c.instruction().response.secret
}

// CommandSecrets returns the secret bytes of a command, or of any prefix of one.
func (c Context) CommandSecrets(prefix []byte) decode.Mask {
	if len(prefix) <= iso7816.HeaderLength+1 {
		return nil
	}
	if c.complete(prefix); !c.CommandMayHoldSecrets() {
		return nil
	}
	command := iso7816.ParseCommand(prefix)
	if c.carriesPIN() {
		return pinMask(command, prefix)
	}
	mask := c.instruction().command.secret.mask(&c, c.commandScan(), command.Data, len(command.Data) < command.Nc)
	return mask.Move(0, len(command.Data), command.DataOffset)
}

// pinMask does not trust the lengths, since a wrong Lc makes digits look like Lc or Le.
// No PIN command asks for data with an Le other than zero, or has an Lc above 255.
func pinMask(command iso7816.Command, prefix []byte) decode.Mask {
	start, end := command.DataOffset, command.DataOffset+len(command.Data)
	if prefix[iso7816.HeaderLength] == 0 && prefix[iso7816.HeaderLength+1] != 0 && command.Case < iso7816.Case3Extended {
		start, end = iso7816.HeaderLength+1, len(prefix)
	} else if len(command.Data) > 0 && prefix[len(prefix)-1] != 0 {
		end = len(prefix)
	}
	return decode.Mask(nil).With(start, end)
}

// ResponseSecrets returns the secret bytes of a response, or of a prefix of one if whole is false.
func (c Context) ResponseSecrets(prefix []byte, whole bool) decode.Mask {
	what := c.responseSecret()
	if !what.possible(&c) {
		return nil
	}
	// A response that ends in no valid status word has lost it, and ends in data.
	if data, sw, _ := iso7816.SplitResponse(prefix); whole && sw.Valid() {
		prefix = data
	}
	return what.mask(&c, c.responseScan(), prefix, !whole)
}
