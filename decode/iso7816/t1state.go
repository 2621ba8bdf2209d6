package iso7816

import (
	"time"

	"github.com/ccidscope/ccidscope/decode"
)

const (
	// defaultIFS is the information field size until something else is announced (11.4.2).
	defaultIFS = 32
	// t1Patience is the number of failures in a row after which a host that tries yet again is
	// looping. Rule 7.4 allows three attempts; libccid makes one more, which does no harm.
	t1Patience = 5
)

// T1Party is what is known about one end of a T=1 link.
type T1Party struct {
	// NS is the N(S) of the party's next new I-block, if NSKnown.
	NS      uint8
	NSKnown bool
	// IFS is the longest information field that the party accepts, or 0 if unknown.
	IFS uint8

	// firmIFS is false while IFS may have been raised out of the capture's sight.
	firmIFS bool
	// unacked is set from the party's I-block until the peer acknowledges it.
	unacked bool
	// unchecked is set if the check code of that block was not captured, so that it may have been damaged.
	unchecked bool
	// more, length and digest describe the party's last I-block.
	more   bool
	length uint8
	digest uint32
}

// T1State follows a T=1 conversation (ISO 7816-3, 11.6). It is a plain value: a copy is a
// snapshot. The zero T1State joins a conversation in the middle and learns as it goes.
type T1State struct {
	Host, Card T1Party
	// ChainBytes and ChainBlocks measure the latest message, sent by ChainFrom.
	ChainBytes  uint32
	ChainBlocks uint16
	ChainFrom   decode.Direction
	// Turn is who may send next, or NoDirection before the first block.
	Turn decode.Direction
	// Retries counts the failures since the conversation last moved on.
	Retries uint8
	// WTX is the multiplier that the card has asked for or been granted for its next block, or 0.
	WTX uint8

	bwtMicros   uint32
	initialIFSC uint8
	hostNAD     byte
	// request is the S-block request that awaits its response, or 0.
	request      PCB
	requestValue byte
	requester    decode.Direction
	// last and lastPCB describe the previous block.
	last    T1Action
	lastPCB PCB
	lastLEN uint8
	// quiet counts the faultless I-blocks still to come before another breach is worth reporting.
	quiet uint8
	// agreed is set once both parties are known to have been in step.
	agreed bool
	// looping and nadFlagged keep a lasting fault from being reported on every block.
	looping, nadFlagged bool
}

// NewT1State returns the state after an ATR. If autoIFSD is set, the reader may
// have raised IFSD by itself, so long blocks from the card are no fault.
func NewT1State(ifsc uint8, autoIFSD bool) T1State {
	s := T1State{
		Host: T1Party{NSKnown: true, IFS: defaultIFS, firmIFS: !autoIFSD},
		Card: T1Party{NSKnown: true},
		Turn: decode.FromHost, agreed: true,
	}
	s.setIFSC(ifsc)
	return s
}

// setIFSC sets the card's initial information field size. The reserved 00 and FF make it unknown.
func (s *T1State) setIFSC(ifsc uint8) {
	if ifsc == 0xFF {
		ifsc = 0
	}
	s.initialIFSC, s.Card.IFS, s.Card.firmIFS = ifsc, ifsc, ifsc != 0
}

// SetBWT sets the block waiting time.
func (s *T1State) SetBWT(bwt time.Duration) {
	s.bwtMicros = uint32(min(bwt.Microseconds(), 1<<32-1))
}

// WaitingTime returns how long the card may take over its next block, or 0 if unknown.
func (s *T1State) WaitingTime() time.Duration {
	return time.Duration(s.bwtMicros) * time.Microsecond * time.Duration(max(s.WTX, 1))
}

// Chaining reports whether the latest message is still unfinished.
func (s *T1State) Chaining() bool {
	sender, _ := s.parties(s.ChainFrom)
	return s.ChainBlocks > 0 && sender.more
}

// Lose records that the card's block did not arrive: a timeout, or an error in the reader.
func (s *T1State) Lose() T1Step {
	s.fail()
	s.Turn, s.last, s.WTX = decode.FromHost, T1Lost, 0
	return T1Step{State: *s, From: decode.FromReader, Action: T1Lost}
}

// Withdraw goes back to the state before a block that a pinpad was to send and did not.
func (s *T1State) Withdraw(before T1State) T1Step {
	*s = before
	return T1Step{State: *s, From: decode.FromReader, Action: T1Withdrawn}
}

// Excuse keeps the next blocks from being reported, when a fault in a lower layer may have swallowed one.
func (s *T1State) Excuse() { s.quiet = 2 }

// Forget drops what is known of the sequence, for a capture that missed some blocks.
func (s *T1State) Forget() {
	*s = T1State{
		Host:      T1Party{IFS: s.Host.IFS},
		Card:      T1Party{IFS: s.Card.IFS},
		bwtMicros: s.bwtMicros, initialIFSC: s.initialIFSC,
	}
}

// Step follows one block and fills step with what it did. A breach of the rules goes to found, unless it
// follows from one that was just reported. Damage is not reported here: see [Block.Check].
func (s *T1State) Step(step *T1Step, from decode.Direction, b *Block, found *decode.Findings) {
	step.From, step.PCB, step.LEN, step.value = from, b.PCB, b.LEN, b.value()
	step.AcceptsDamaged, step.breach, step.expected = false, noBreach, 0
	if from == decode.FromHost && s.Turn == decode.FromReader {
		s.Lose()
	}
	if from == decode.FromReader {
		s.WTX = 0
	}
	failures := s.Retries
	if b.Damage != Undamaged {
		step.Action = T1Damaged
		s.fail()
	} else {
		s.follow(step, b)
	}
	if s.Retries < t1Patience {
		s.looping = false
	} else if from == decode.FromHost && failures >= t1Patience && !s.looping {
		step.breach, step.expected, s.looping = retryLoop, failures, true
	}
	s.report(step, failures, found)
	// Copying the state right after single bytes of it were written stalls the processor, so both copies get them.
	step.State = *s
	s.passTurn(step)
	step.State.passTurn(step)
}

func (s *T1State) passTurn(step *T1Step) {
	s.Turn = step.From.Opposite()
	s.last = step.Action
	s.lastPCB = step.PCB
	s.lastLEN = step.LEN
}

func (s *T1State) fail() { s.Retries = min(s.Retries, 0xFE) + 1 }

func (s *T1State) parties(from decode.Direction) (sender, receiver *T1Party) {
	if from == decode.FromHost {
		return &s.Host, &s.Card
	}
	return &s.Card, &s.Host
}
