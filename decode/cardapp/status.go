package cardapp

import (
	"strconv"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// statusMeaning asks the instruction, then the application and its bases, then ISO/IEC 7816-4.
func (c *Context) statusMeaning(sw iso7816.StatusWord) string {
	if sw == iso7816.Success {
		return sw.Meaning()
	}
	if meaning := statusMeaning(c.instruction().statuses, sw); meaning != "" {
		return meaning
	}
	if c.countsTries(sw) {
		// A command without data only asks for the counter, or had its PIN typed on a pinpad.
		switch {
		case !c.is(hasData):
			return "not verified"
		case c.ins&^1 == insResetRetryCounter:
			return "wrong PUK or resetting code"
		}
		return "wrong PIN"
	}
	for app := c.application(); app != nil; app = app.base {
		if meaning := statusMeaning(app.statuses, sw); meaning != "" {
			return meaning
		}
	}
	return sw.Meaning()
}

func hasCounter(sw iso7816.StatusWord) bool { return sw>>4 == 0x63C }

func (c *Context) countsTries(sw iso7816.StatusWord) bool { return hasCounter(sw) && c.carriesPIN() }

// counted is what SW2 counts.
type counted uint8

const (
	noCount counted = iota
	countsBytes
	countsLe
	countsTries
	countsOther
)

func (c *Context) statusCount(sw iso7816.StatusWord) (int, counted) {
	switch sw1 := sw.SW1(); {
	case sw1 == 0x6C:
		return sw.Available(), countsLe
	case sw1 == 0x61:
		return sw.Available(), countsBytes
	case c.application().files != nil && (sw1 == 0x91 || sw1 == 0x9E || sw1 == 0x9F):
		return int(sw.SW2()-1) + 1, countsBytes
	case c.countsTries(sw):
		return int(sw & 15), countsTries
	case hasCounter(sw):
		return int(sw & 15), countsOther
	}
	return 0, noCount
}

func (what counted) appendCount(dst []byte, count int) []byte {
	switch {
	case what == countsBytes:
		return decode.AppendCount(dst, count, "byte")
	case what == countsLe:
		return decode.AppendCount(append(dst, "ask for "...), count, "byte")
	case what == countsOther:
		return strconv.AppendInt(append(dst, "at "...), int64(count), 10)
	case count == 1:
		return append(dst, "1 try left"...)
	}
	return append(strconv.AppendInt(dst, int64(count), 10), " tries left"...)
}

func (c *Context) describeStatus(v decode.View) {
	sw := iso7816.StatusWord(v.Uint(0, 2))
	v = v.Code("apdu.sw", 0, 2, c.statusMeaning(sw))
	v.Code("apdu.sw1", 0, 1, "")
	v.Code("apdu.sw2", 1, 1, "")
	switch count, what := c.statusCount(sw); what {
	case countsBytes, countsLe:
		v.From(1).Number("apdu.available", uint64(count), "bytes to ask for")
	case countsTries:
		v.From(1).Number("apdu.counter", uint64(count), "tries left")
	case countsOther:
		v.From(1).Number("apdu.counter", uint64(count), "")
	}
}
