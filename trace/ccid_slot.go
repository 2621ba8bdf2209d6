package trace

import (
	"encoding/binary"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// readerAnswer learns from the success of a command that is for the reader itself.
func (c *card) readerAnswer(e *Event, m *ccid.Message) {
	r, s := c.reader, &c.ccid
	switch s.kind {
	case ccid.IccPowerOff:
		c.powerDown("the card was powered off")
	case ccid.SetParameters, ccid.GetParameters, ccid.ResetParameters:
		if p, ok := ccid.ParseParameters(m.Protocol(), m.Data); ok {
			c.applyParameters(p)
		}
	case ccid.SetDataRateAndClockFrequency:
		if len(m.Data) >= 4 {
			r.clockKHz = int(binary.LittleEndian.Uint32(m.Data))
		}
	case ccid.Escape:
		if e.cut() {
			return
		}
		m.CheckAnswer(r.context(e), &e.Findings)
		r.learnFromEscape(e.peer[ccid.HeaderSize:], m.Data)
	}
}

func (r *reader) learnFromEscape(command, answer []byte) {
	escape := r.vendor.Escape(command)
	r.learnLevel(escape.Level(answer), FromEscape)
	if version, ok := escape.Firmware(answer); ok {
		r.learnFirmware(version)
	}
}

// checkParameters holds what the host sets against what the card has said.
func (c *card) checkParameters(e *Event, m *ccid.Message) {
	p, ok := ccid.ParseParameters(m.Protocol(), m.Data)
	if !ok || len(c.atr) == 0 {
		return
	}
	var agreed *iso7816.PPS
	if len(c.agreed) > 0 {
		agreed = new(iso7816.ParsePPS(c.agreed))
	}
	p.CheckAgainst(iso7816.ParseATR(c.atr), agreed, decode.Host, &e.Findings)
}

func (c *card) applyParameters(p ccid.ProtocolData) {
	if c.blocks.seen && p.Protocol != 1 {
		return
	}
	c.setProtocol(int(p.Protocol))
	c.setSpeed(p.Speed)
	if p.Protocol == 1 {
		c.t1.SetBWT(c.blockWaitingTime(int(p.Waiting >> 4)))
	}
}

// trackStatus follows the slot's state, and sees whether a poll brings news.
func (c *card) trackStatus(e *Event, m *ccid.Message) {
	s, status := &c.ccid, m.Card()
	changed := s.statusKnown && status != s.status
	if s.kind == ccid.GetSlotStatus {
		e.Polling = !changed
		if changed && s.status == ccid.CardActive && status == ccid.CardInactive && len(c.atr) > 0 {
			e.Findings.Add("ccid.power-lost", decode.UnknownSide, "the card was powered and now is not, though the host did not power it off: it has lost its selections and verified PINs")
		}
		if changed && status != ccid.CardActive {
			c.powerDown("the card lost power")
		}
	}
	if status == ccid.CardAbsent {
		c.settlePower(e)
		s.power.reported = false
	}
	s.status, s.statusKnown = status, true
}

// interruptMessage takes a NotifySlotChange, a HardwareError, or a serial reader's card movement.
func (r *reader) interruptMessage(e *Event, data []byte) {
	e.body = interruptBody
	if e.Missing == 0 {
		ccid.CheckInterrupt(data, &e.Findings)
	}
	if len(data) > 0 && ccid.Type(data[0]) == ccid.NotifySlotChange {
		for c := range r.eachCard {
			c.slotChanged(data)
		}
	} else if c := r.awaited(); c != nil && e.Findings.Worst() > decode.Note {
		c.ccid.faulted = true
	}
	if x := r.card(0).queue(Notice, markOf(e), markOf(e), decode.Bytes{Data: data}, decode.Bytes{}); x != nil {
		x.Dir, x.body = e.Dir, interruptBody
	}
}

func (c *card) slotChanged(notice []byte) {
	present, changed := ccid.SlotChange(notice, byte(c.slot))
	s := &c.ccid
	switch {
	case !changed:
	case present:
		// The notice may trail the commands that it led to, so the next answer says more.
		s.statusKnown = s.statusKnown && s.status == ccid.CardActive
	case s.command.open:
		c.exchange.trouble = "the card was removed"
	default:
		s.status, s.statusKnown = ccid.CardAbsent, true
		c.powerDown("the card was removed")
	}
}
