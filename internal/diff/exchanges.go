package diff

import (
	"bytes"
	"hash/maphash"
	"slices"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/internal/layers"
	"github.com/ccidscope/ccidscope/trace"
)

// purpose is what an exchange is for, where that changes how it is compared.
type purpose uint8

const (
	otherPurpose purpose = iota
	polls
	powersOn
	powersOff
)

var (
	ccidPurposes = map[ccid.Type]purpose{ccid.GetSlotStatus: polls, ccid.IccPowerOn: powersOn, ccid.IccPowerOff: powersOff}
	iccdPurposes = map[ccid.RequestKind]purpose{
		ccid.RequestSlotStatus: polls, ccid.RequestICCStatus: polls, ccid.RequestPowerOn: powersOn, ccid.RequestPowerOff: powersOff,
	}
)

func purposeOf(e *trace.Event) purpose {
	switch detail := layers.Of(e); {
	case e.Kind == trace.ATR:
		return powersOn
	case e.Kind != trace.ReaderCommand:
	case detail.Body == layers.CCIDBody:
		return ccidPurposes[ccid.Type(e.Command().Data[0])]
	case detail.Body == layers.RequestBody:
		const bRequest = 1
		return iccdPurposes[ccid.RequestKind(e.Command().Data[bRequest])]
	case detail.Call.Polling():
		return polls
	case detail.Call.PowersUp():
		return powersOn
	case detail.Call.PowersDown() && len(e.Command().Data) == 1:
		// The other commands that cut the card's power, such as Halt and Restart, have parameters and do more.
		return powersOff
	}
	return otherPurpose
}

// addExchange takes an exchange at either level. At frame level its messages have come before it.
func (r *Recording) addExchange(rd *reader, s *slot, e *trace.Event) {
	name := e.Name()
	use := purposeOf(e)
	if use == polls {
		r.discard(s, e, statusPolls)
		return
	}
	version, isVersion := undecodedVersion(e)
	if isVersion && rd.link.Firmware == "" {
		rd.link.Firmware = version
	}
	if r.options.CardOnly && e.Kind != trace.ATR && !isAPDU(e) {
		r.ignored.add(notCardTraffic, 1)
		return
	}
	w := row{Token: r.digest(e, isVersion), filtered: r.isFiltered(e), versionAnswer: isVersion}
	w.Kin, w.instruction = kinOf(e, name, use)
	// pcscd powers a card off once or several times as it stops, and empty slots too.
	if use == powersOff && (w.Whole == s.powerOff || saysNoCard(e)) {
		r.discard(s, e, idlePowerOffs)
		return
	}
	if s.powerOff = 0; use == powersOff {
		s.powerOff = w.Whole
	}
	// The time that a PIN entry takes is the user's.
	if e.HasLatency && !w.filtered && e.Kind != trace.Secure {
		r.timings = append(r.timings, timing{name, mix(w.Kin, uint64(len(e.Command().Data))), e.Latency})
	}
	switch {
	case r.options.Level == trace.FrameLevel:
		r.amendFrames(s, e, w)
	case e.Kind == trace.Partial && len(e.Command().Data) == 0:
		r.ignored.add(headlessAnswers, 1)
	case !r.options.CardOnly || e.Kind != trace.ATR:
		s.rows = append(s.rows, r.keep(w, e))
	case len(s.aside) > 0 && s.aside[len(s.aside)-1].Whole == w.Whole:
		// A log shows the ATR whenever a program asks for it, with or without a reset.
		r.ignored.add(repeatedATRs, 1)
	default:
		s.aside = append(s.aside, r.keep(w, e))
	}
}

// kinOf hashes a command's header, and its instruction.
func kinOf(e *trace.Event, name string, use purpose) (header, instruction uint64) {
	command := e.Command().Data
	if isAPDU(e) && len(command) > 1 {
		// The name of an instruction depends on what was selected, which one side may have missed.
		return hashBytes(command[:min(len(command), iso7816.HeaderLength)]), hashBytes(command[1:2])
	}
	header = mix(uint64(e.Kind), maphash.String(seed, name))
	switch {
	case use == powersOn:
		// A failed power-on is the same command as one that brought an ATR.
		return header, uint64(trace.ATR)
	case e.Kind == trace.Secure:
		// A PIN entry is named after its APDU template, which a capture may have cut off.
		return header, uint64(trace.Secure)
	}
	return header, header
}

// ccidExchange parses a reader's own command and its answer, if they are CCID messages.
func ccidExchange(e *trace.Event) (command, answer ccid.Message, ok bool) {
	ok = e.Kind == trace.ReaderCommand && layers.Of(e).Body == layers.CCIDBody && command.Parse(e.Command().Data) && answer.Parse(e.Response().Data)
	return command, answer, ok && !answer.Failed()
}

func saysNoCard(e *trace.Event) bool {
	_, answer, ok := ccidExchange(e)
	return ok && answer.Card() == ccid.CardAbsent
}

// undecodedVersion finds the firmware version of a reader that the capture has not identified:
// text in answer to an escape that asks some known reader for its version.
func undecodedVersion(e *trace.Event) (version string, ok bool) {
	command, answer, ok := ccidExchange(e)
	if !ok || command.Type != ccid.Escape || layers.Of(e).Vendor.Escape(command.Data).Name != "" {
		return "", false
	}
	const shortest = 4
	text := bytes.TrimRight(answer.Data, "\x00")
	if len(text) < shortest || slices.ContainsFunc(text, func(c byte) bool { return c < ' ' || c > '~' }) {
		return "", false
	}
	for _, name := range ccid.VendorNames() {
		vendor, _ := ccid.VendorByName(name)
		if version, ok = vendor.Escape(command.Data).Firmware(answer.Data); ok {
			return decode.Printable(version), true
		}
	}
	return "", false
}
