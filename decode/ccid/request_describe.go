package ccid

import (
	"fmt"
	"slices"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
)

// AppendSummary appends one line about r, which leaves out the card traffic in it.
func (r *Request) AppendSummary(dst []byte) []byte {
	dst = append(dst, r.Kind.String()...)
	data := r.data()
	status, hasStatus := r.Status()
	switch {
	case r.Kind == RequestAbort:
		return fmt.Appendf(dst, ": slot %d, bSeq %d", r.Raw[2], r.Raw[3])
	case r.Kind == RequestClockFrequencies:
		return appendValues(dst, data, megahertz)
	case r.Kind == RequestDataRates:
		return appendValues(dst, data, bitRate)
	case r.Kind == RequestICCStatus && len(data) > 0:
		return dissect.AppendDetail(dst, iccStatus(data[0]))
	case r.Busy():
		return fmt.Appendf(dst, ": not ready, ask again in %d ms", 10*littleEndian(data, 1, 2))
	case hasStatus && status.Failed():
		return status.appendFailure(dst, Context{})
	case hasStatus:
		return dissect.AppendDetail(dst, status.Card().String())
	case len(r.Payload) > 0:
		dst = decode.AppendCount(append(dst, ": "...), len(r.Payload), "byte")
	case len(data) > 0 && r.Chain == ChainWhole:
		dst = decode.AppendCount(append(dst, ": "...), len(data), "byte")
	}
	if r.Chain != ChainWhole {
		dst = appendWords(dst, r.Chain.String())
	}
	return dst
}

// appendValues sums up a list of 32-bit numbers.
func appendValues(dst, data []byte, word func(uint64) string) []byte {
	values := make([]uint64, len(data)/4)
	for i := range values {
		values[i] = littleEndian(data, 4*i, 4)
	}
	switch len(values) {
	case 0:
		return dst
	case 1:
		return dissect.AppendDetail(dst, word(values[0]))
	}
	return fmt.Appendf(dst, ": %d values, %s to %s", len(values), word(slices.Min(values)), word(slices.Max(values)))
}

func iccStatus(status byte) string {
	switch {
	case status&iccBusy != 0:
		return "busy"
	case status == iccMute:
		return "card is mute"
	case status == iccStatusWord:
		return "status word ready"
	case status&0xF0 == iccReady:
		return "ready for data"
	case status == 0:
		return "ready for a command"
	}
	return reserved
}

func responseTypeText(response byte) string {
	switch response {
	case responseStatus:
		return "status follows"
	case responseWait:
		return "not ready"
	}
	return Chain(response).String()
}

// Describe adds the fields of v, which is a view of r.Raw.
// It returns a view of the payload, at v's own depth.
func (r *Request) Describe(v decode.View) (payload decode.View) {
	setup := v.Slice(0, SetupSize).Group("usb", "class request")
	setup.Code("usb.bmRequestType", 0, 1, dissect.Either(r.Direction() == decode.FromHost, "class request, data from the host", "class request, data to the host"))
	setup.Code("usb.bRequest", 1, 1, r.Kind.String())
	switch value := setup.CodeLE("usb.wValue", 2, 2, ""); r.Kind {
	case RequestAbort:
		value.Count("ccid.bSlot", 0, 1, "")
		value.Count("ccid.bSeq", 1, 1, "")
	case RequestXfrBlock:
		value.Code("iccd.bLevelParameter", 1, 1, r.Chain.String())
	}
	setup.CountLE("usb.wIndex", 4, 2, "interface")
	setup.CountLE("usb.wLength", 6, 2, "")
	switch data := v.From(SetupSize); {
	case data.Len() == 0:
	case r.Kind <= RequestDataRates:
		r.describeValues(data.Group("ccid", r.Kind.String()))
	default:
		r.describeICCD(data.Group("iccd", r.Kind.String()))
	}
	return v.From(r.PayloadOffset)
}

func (r *Request) describeValues(v decode.View) {
	at := 0
	for ; at+4 <= v.Len() && r.Kind != RequestAbort; at += 4 {
		if r.Kind == RequestDataRates {
			v.CountLE("ccid.dwDataRate", at, 4, "bit/s")
		} else {
			v.CountLE("ccid.dwClockFrequency", at, 4, megahertz(v.UintLE(at, 4)))
		}
	}
	v.Rest("ccid.excess", at, "not a whole value")
}

func (r *Request) describeICCD(v decode.View) {
	at := 0
	if response, typed := r.responseType(); typed {
		v.Code("iccd.bResponseType", 0, 1, dissect.Either(r.Kind == RequestDataBlock || response == responseStatus, responseTypeText(response), ""))
		at = 1
	}
	switch status, hasStatus := r.Status(); {
	case r.Kind == RequestICCStatus:
		v.Code("iccd.status", 0, 1, iccStatus(v.Byte(0)))
		at = 1
	case hasStatus:
		status.describeRegisters(v, 1, Context{})
		at = 3
	case r.Busy() && v.Len() >= 3:
		v.CountLE("iccd.wDelayTime", 1, 2, "in units of 10 ms")
		at = 3
	}
	v.Rest("iccd.abData", at, "")
}
