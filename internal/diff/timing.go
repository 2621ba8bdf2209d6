package diff

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/ccidscope/ccidscope/internal/latency"
)

const (
	// MinSamples is the fewest pairs of timings by which a command is judged slower.
	MinSamples = 5
	// MinSlowdown is the least growth of a median that counts. USB frames and the host's scheduler account for less.
	MinSlowdown = 2 * time.Millisecond
	// signTestZ is how many standard deviations from an even split the slower pairs must be.
	signTestZ = 2.2

	allCommands = "all commands"
)

// timing is how long an exchange took.
type timing struct {
	name string
	// command is a hash of the command's header and size.
	command uint64
	took    time.Duration
}

// commandTimes holds the timings of one kind of command that both sides sent.
type commandTimes struct {
	name     string
	old, new latency.Histogram
	// slower counts the pairs in which the new side took longer.
	slower int
}

// pairTimings pairs the nth time that a command was sent with the nth time on the other side, so
// that both sides are measured on the same work. The last entry, if there is any, is for all commands.
func pairTimings(old, new []timing) (commands []*commandTimes) {
	waiting := map[uint64][]time.Duration{}
	for _, t := range new {
		waiting[t.command] = append(waiting[t.command], t.took)
	}
	all, byName := &commandTimes{name: allCommands}, map[string]*commandTimes{}
	for _, t := range old {
		partners := waiting[t.command]
		if len(partners) == 0 {
			continue
		}
		waiting[t.command] = partners[1:]
		c := byName[t.name]
		if c == nil {
			c = &commandTimes{name: t.name}
			byName[t.name], commands = c, append(commands, c)
		}
		c.add(t.took, partners[0])
		all.add(t.took, partners[0])
	}
	slices.SortFunc(commands, func(a, b *commandTimes) int {
		return cmp.Or(b.old.Count()-a.old.Count(), cmp.Compare(a.name, b.name))
	})
	if len(commands) > 1 {
		commands = append(commands, all)
	}
	return commands
}

func (c *commandTimes) add(old, new time.Duration) {
	c.old.Add(old)
	c.new.Add(new)
	if new > old {
		c.slower++
	}
}

func (c *commandTimes) medians() (old, new time.Duration) {
	return c.old.Quantile(0.5), c.new.Quantile(0.5)
}

// factor is the new median over the old, or 0 if the old side's clock is too coarse to tell.
func (c *commandTimes) factor() float64 {
	old, new := c.medians()
	if old == 0 {
		return 0
	}
	return float64(new) / float64(old)
}

func (c *commandTimes) canBeJudged() bool {
	return c.old.Count() >= MinSamples && c.old.Quantile(0.5) > 0
}

// exceeds reports whether the command has got slower by more than limit, and by more than chance would explain.
func (c *commandTimes) exceeds(limit float64) bool {
	old, new := c.medians()
	n := float64(c.old.Count())
	consistent := float64(c.slower) >= (n+signTestZ*math.Sqrt(n))/2
	return limit > 0 && c.canBeJudged() && c.factor() > limit && new-old >= MinSlowdown && consistent
}
