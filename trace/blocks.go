package trace

import (
	"time"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// blockState is what turning T=1 blocks into APDUs needs, besides the protocol's own state.
type blockState struct {
	// masks are the secrets of the last I-block in each direction, for when it is repeated.
	masks [3]decode.Mask
	// damaged is the information field of the last damaged block.
	damaged    []byte
	damagedPCB iso7816.PCB
	// beforeKeypad is the state to go back to if a pinpad does not send its block.
	beforeKeypad iso7816.T1State
	// joinedChain is set while the chain that was under way when the capture began goes on.
	joinedChain bool
	// edc is that of the latest intact block.
	edc iso7816.EDC
	// seen is set from the session's first block on.
	seen bool
}

// parseBlock reads the event's block as takeBlock did.
func (e *Event) parseBlock(b *iso7816.Block, data []byte) {
	if b.Parse(data, e.cut()); e.otherEDC {
		b.EDC, b.Damage = iso7816.UnknownEDC, iso7816.WrongLength
	}
}

// takeBlock follows the T=1 block in e, and returns the block's secrets.
func (c *card) takeBlock(e *Event, data []byte) decode.Mask {
	e.content = blockContent
	if e.cut() && len(data) < iso7816.BlockPrologue {
		c.t1.Forget()
		c.exchange.command.lossy = true
		return nil
	}
	if c.protocol != T1 {
		c.setProtocol(1)
	}
	var b iso7816.Block
	if b.Parse(data, e.cut()); b.Damage == iso7816.Undamaged && b.EDC != iso7816.UnknownEDC {
		c.blocks.edc = b.EDC
	} else if b.Damage == iso7816.WrongEDC && c.blocks.edc != iso7816.UnknownEDC && c.blocks.edc.Size() != b.EDC.Size() {
		e.otherEDC = true
		e.parseBlock(&b, data)
	}
	var allowed time.Duration
	if e.Latency > transferAllowance {
		allowed = c.t1.WaitingTime()
	}
	c.t1.Step(&e.T1, e.Dir, &b, &e.Findings)
	step, x := &e.T1, &c.exchange
	if step.AcceptsDamaged {
		c.acceptDamaged(e)
	}
	if x.open {
		x.last = markOf(e)
	}

	var mask decode.Mask
	switch step.Action {
	case iso7816.T1Sends, iso7816.T1Chains, iso7816.T1EndsChain:
		f := fragment{data: b.INF, offset: step.Offset(), last: !b.PCB.More(), cut: len(b.INF) < int(b.LEN)}
		if (!c.inStep || step.OutOfStep()) && e.Dir == decode.FromHost && f.offset == 0 && !c.blocks.joinedChain && !c.beginsCommand(f) {
			c.blocks.joinedChain = true
			e.noteJoinedChain()
		}
		// A number out of step inside a chain means that a block is missing from the trace.
		inChain := f.offset > 0 || e.Dir == decode.FromReader && x.open && len(x.response.Data) > 0
		if c.blocks.joinedChain || inChain && step.OutOfStep() {
			f.offset = unplaced
		}
		mask = c.take(e, e.Dir, f)
		c.blocks.masks[e.Dir], c.blocks.joinedChain = mask, c.blocks.joinedChain && !f.last
	case iso7816.T1Repeats:
		mask = c.blocks.masks[e.Dir]
	case iso7816.T1Damaged:
		mask = c.doubtfulSecrets(e.Dir, decode.Bytes{Data: data}.Slice(iso7816.BlockPrologue, len(data)-b.EDC.Size()).Data)
		c.blocks.damaged, c.blocks.damagedPCB = append(c.blocks.damaged[:0], b.INF...), b.PCB
		x.trouble = "a block was damaged"
		switch {
		case len(data) == 0 && e.Dir == decode.FromReader:
			e.Findings.Add("t1.length", decode.UnknownSide, "the reader reports success and brings no block; some cards go silent on a long answer once IFSD is raised")
		case e.otherEDC:
			// libccid 1.5.2 has been seen to send an R-block with half its CRC.
			e.Findings.Add("t1.length", damageSide(e.Dir, &b), "the session's %s takes %s, and this block has %d after its information field",
				c.blocks.edc, decode.AppendCount(nil, c.blocks.edc.Size(), "byte"), len(data)-iso7816.BlockPrologue-len(b.INF))
		default:
			b.Check(damageSide(e.Dir, &b), len(mask) > 0, &e.Findings)
		}
		if len(mask) > 0 {
			// LEN is not to be trusted, so hide all from the first secret on.
			return decode.Mask{}.With(iso7816.BlockPrologue+mask[0].Start, len(data))
		}
	case iso7816.T1Acknowledges:
		c.blocks.joinedChain = c.blocks.joinedChain || !x.open
	case iso7816.T1Rejects:
		x.trouble = "a block was refused"
	case iso7816.T1Resynched:
		x.restarted, x.trouble, c.blocks.joinedChain = true, "T=1 was resynchronised", false
	case iso7816.T1Aborted:
		c.blocks.joinedChain = false
		c.fail(e, "the chain was aborted")
	}
	if b.Damage == iso7816.Undamaged {
		c.checkBlock(e, &b, allowed)
	}
	c.used, c.blocks.seen = true, true
	return b.Secrets(mask)
}

// beginsCommand reports whether the first block that a capture sees of the host is likely to begin an APDU.
func (c *card) beginsCommand(f fragment) bool {
	if len(f.data) < iso7816.HeaderLength {
		return f.cut
	}
	// Any four or five bytes are a well-formed command, so those need an instruction that is known.
	class := f.data[0]
	usual := class&0x70 == 0 || class == 0x10 || class == 0x90 || class == gsmClass
	named := c.session.Context(f.data).Name() != ""
	if f.last && len(f.data) > t0HeaderSize {
		return f.cut || iso7816.ParseCommand(f.data).Case != iso7816.Malformed
	}
	return usual && (named || !f.last || class == 0x80 || class == 0x90) || named && iso7816.Class(class) == iso7816.ReaderClass
}

func (e *Event) noteJoinedChain() {
	e.Findings.Add("capture.begins", decode.Capture, "these blocks begin no APDU, so the trace probably lacks the start of their chain")
}

func (c *card) take(e *Event, dir decode.Direction, f fragment) decode.Mask {
	if dir == decode.FromHost {
		return c.takeCommand(e, f)
	}
	return c.takeResponse(e, f)
}

// acceptDamaged counts in the damaged block before e, which its receiver took for good.
// Its bytes may be wrong, so they leave a gap in the APDU.
func (c *card) acceptDamaged(e *Event) {
	before := Event{N: e.N - 1, Time: e.Time, Packet: e.Packet, Line: e.Line}
	c.take(&before, e.Dir.Opposite(), fragment{data: c.blocks.damaged, offset: unplaced, last: !c.blocks.damagedPCB.More()})
}

// damageSide blames the host for its own blocks, since the capture sees them before the card's contacts do.
func damageSide(dir decode.Direction, b *iso7816.Block) decode.Side {
	switch {
	case dir == decode.FromHost:
		return decode.Host
	case b.Damage == iso7816.WrongCoding:
		return decode.Card
	}
	return decode.Line
}

// checkBlock holds an intact block against the ATR and the reader. allowed is the waiting time that
// was in force, or 0 if it is unknown or the block came too soon for it to matter.
func (c *card) checkBlock(e *Event, b *iso7816.Block, allowed time.Duration) {
	// One look is enough: a host does not change its mind within a session.
	if !c.blocks.seen && len(c.atr) > 0 && b.EDC != iso7816.UnknownEDC {
		if atr := iso7816.ParseATR(c.atr); atr.Offers(1) && atr.UsesCRC() != (b.EDC.Size() == 2) {
			e.Findings.Add("t1.edc-type", decode.Host, "the block's check code is %s, and the ATR chose the other kind", b.EDC)
		}
	}
	if e.T1.Action == iso7816.T1OffersIFS && e.Dir == decode.FromHost && len(b.INF) == 1 {
		c.reader.checkIFSD(e, int(b.INF[0]))
	}
	if e.Dir == decode.FromReader {
		c.untriedSpeed = false
		c.checkWaitingTime(e, allowed)
	}
}

// loseBlock records that the card's block will not come.
func (c *card) loseBlock(e *Event, reason string) {
	e.T1, c.inStep = c.t1.Lose(), false
	c.t1.Excuse()
	if c.exchange.open {
		c.exchange.last, c.exchange.trouble = markOf(e), reason
	}
}

// keypadBlock follows the I-block that a pinpad is asked to build around a PIN.
func (c *card) keypadBlock(e *Event, prologue [iso7816.BlockPrologue]byte, template []byte) {
	c.blocks.beforeKeypad = c.t1
	b := iso7816.Block{NAD: prologue[0], PCB: iso7816.PCB(prologue[1] & 0x40), LEN: prologue[2], INF: template}
	if b.LEN == 0 {
		// The host left the numbering to the reader.
		b.PCB, b.LEN = iso7816.PCB(c.t1.Host.NS<<6), byte(min(len(template), 254))
	}
	c.t1.Step(&e.T1, decode.FromHost, &b, &e.Findings)
}
