package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// list is a flag that may be repeated, or given items separated by commas.
type list []string

func (l *list) String() string { return strings.Join(*l, ",") }
func (*list) Type() string     { return "LIST" }

func (l *list) Set(text string) error {
	for item := range strings.SplitSeq(text, ",") {
		if item = strings.TrimSpace(item); item != "" {
			*l = append(*l, item)
		}
	}
	return nil
}

// timeout is a flag for a positive duration.
type timeout time.Duration

func (*timeout) Type() string { return "TIME" }

// String is empty for zero, so that help shows no default, and says 1m for 1m0s.
func (t *timeout) String() string {
	if *t == 0 {
		return ""
	}
	return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(time.Duration(*t).String())
}

func (t *timeout) Set(text string) error {
	d, err := time.ParseDuration(text)
	if err != nil || d <= 0 {
		return errors.New("want a time above zero, such as 30s or 5m")
	}
	*t = timeout(d)
	return nil
}

// choice is a flag that takes one of a few words, in any letter case.
type choice struct {
	value   string
	options []string
}

func (c *choice) String() string { return c.value }
func (*choice) Type() string     { return "WORD" }

func (c *choice) Set(text string) error {
	if text = strings.ToLower(text); !slices.Contains(c.options, text) {
		return fmt.Errorf("want one of %s", strings.Join(c.options, ", "))
	}
	c.value = text
	return nil
}
