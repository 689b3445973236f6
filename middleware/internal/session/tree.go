package session

import (
	"slices"

	"github.com/densehttp/dense/internal/sessioncode"
)

// node is a named state.
type node struct {
	name     string // empty for the initial state
	parent   *node  // nil at the root
	wire     []byte // the message from parent; nil at the root, and if it was too large
	path     extent // the messages from the initial state to here
	depth    int
	children int32
	named    bool // a response has been encoded against it
}

func (n *node) size() int64 { return nodeOverhead + int64(len(n.wire)) }

// descends reports whether ancestor is n or above it.
func (n *node) descends(ancestor *node) bool {
	for n != nil && n.depth > ancestor.depth {
		n = n.parent
	}
	return n == ancestor
}

// slot holds the state of one node whole, or nothing.
type slot struct {
	node  *node
	state sessioncode.State
}

// The roles in which an awake session holds whole states.
const (
	head       = iota // the newest, to be advanced in place
	checkpoint        // a recent one, from which siblings are rebuilt
	late              // an older one, for requests whose handlers were slow
	roles
)

// parcel says that a node's state was put in the cache, which may have dropped it since.
type parcel struct {
	node  *node
	place uint8 // tells its key from those of the session's other parcels
}

// The roles in which a session has packed states.
const (
	recent   = iota // made when it last rested
	nextBase        // will be base once late requests have had their grace
	base            // the root's, if the log no longer starts at the initial state
	parcels
)

// tree is what a session knows: its log, and a few of its states.
type tree struct {
	root     *node
	nodes    map[string]*node
	leaves   []*node // oldest first
	logBytes int64
	slots    [roles]slot
	packed   [parcels]parcel
	code     *sessioncode.Code // nil while there is no log
	spares   *spares
}

func newTree(spares *spares) tree {
	root := new(node)
	t := tree{root: root, nodes: map[string]*node{"": root}, logBytes: root.size(), spares: spares}
	for role := range t.packed {
		t.packed[role].place = uint8(role)
	}
	return t
}

func (t *tree) has(n *node) bool { return t.nodes[n.name] == n }

// link adds a node, leaving the list of leaves to the caller.
func (t *tree) link(parent *node, name string, wire []byte, work int64) *node {
	n := &node{name: name, parent: parent, wire: wire, depth: parent.depth + 1}
	n.path = parent.path.plus(extent{n.size(), work})
	t.nodes[name] = n
	t.logBytes += n.size()
	parent.children++
	return n
}

// add records a message and returns the node that it leads to.
func (t *tree) add(parent *node, name string, wire []byte, work int64) *node {
	n := t.link(parent, name, wire, work)
	if parent.children == 1 {
		t.leaves = slices.DeleteFunc(t.leaves, func(leaf *node) bool { return leaf == parent })
	}
	t.leaves = append(t.leaves, n)
	t.prune(func(leaf *node) bool {
		return leaf != n && (len(t.leaves) > maxLeaves || t.logBytes > maxTreeBytes)
	})
	return n
}

// prune removes the leaves for which drop is true, oldest first, sparing the
// head. A parent that is left bare takes its child's turn.
func (t *tree) prune(drop func(*node) bool) {
	for i := 0; i < len(t.leaves); {
		leaf := t.leaves[i]
		if leaf == t.slots[head].node || !drop(leaf) {
			i++
			continue
		}
		parent := leaf.parent
		t.forget(leaf)
		if parent.children--; parent.children == 0 && parent != t.root {
			t.leaves[i] = parent
		} else {
			t.leaves = slices.Delete(t.leaves, i, i+1)
		}
	}
}

// forget takes n off the books. A response in flight may still point to it, so
// it must not keep other nodes alive.
func (t *tree) forget(n *node) {
	delete(t.nodes, n.name)
	t.logBytes -= n.size()
	n.parent, n.wire = nil, nil
	for role := range t.slots {
		if t.slots[role].node == n {
			t.release(role)
		}
	}
	for role := range t.packed {
		if t.packed[role].node == n {
			t.packed[role].node = nil
		}
	}
}

// cut makes root the root, and drops all that does not descend from it.
func (t *tree) cut(root *node) {
	kept := map[string]*node{root.name: root}
	var path []*node
	t.leaves = slices.DeleteFunc(t.leaves, func(leaf *node) bool {
		path = path[:0]
		n := leaf
		for ; n != nil && kept[n.name] == nil; n = n.parent {
			path = append(path, n)
		}
		if n == nil || leaf == root {
			return true
		}
		for _, n := range path {
			kept[n.name] = n
		}
		return false
	})
	for name, n := range t.nodes {
		if kept[name] == nil {
			t.forget(n)
		}
	}
	t.logBytes -= int64(len(root.wire))
	root.parent, root.wire = nil, nil
	t.root, t.nodes = root, kept
}

// origin is a state from which others can be rebuilt: a whole one, a packed one,
// or with neither the initial one.
type origin struct {
	node   *node
	slot   *slot
	parcel *parcel
}

// nearest finds the nearest origin at or above n, passing over whole states
// unless whole is set. Its node is nil if n cannot be rebuilt.
func (t *tree) nearest(n *node, whole bool) origin {
	for from := n; n.path.work-from.path.work <= maxRebuild; from = from.parent {
		for role := range t.slots {
			if whole && t.slots[role].node == from {
				return origin{node: from, slot: &t.slots[role]}
			}
		}
		for role := range t.packed {
			if t.packed[role].node == from {
				return origin{node: from, parcel: &t.packed[role]}
			}
		}
		if from.depth == 0 {
			return origin{node: from}
		}
		if from.wire == nil {
			break
		}
	}
	return origin{}
}

func (t *tree) take(role int) slot {
	held := t.slots[role]
	t.slots[role] = slot{}
	return held
}

func (t *tree) release(role int) {
	if state := t.take(role).state; state != nil {
		t.spares.put(t.code, state)
	}
}

func (t *tree) hold(role int, held slot) {
	t.release(role)
	t.slots[role] = held
}

func (t *tree) releaseAll() {
	for role := range t.slots {
		t.release(role)
	}
}

func (t *tree) stateBytes() int64 {
	var total int64
	for _, held := range t.slots {
		if held.state != nil {
			total += int64(held.state.Size())
		}
	}
	return total
}
