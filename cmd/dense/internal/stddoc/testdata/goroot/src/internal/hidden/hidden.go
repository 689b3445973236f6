package hidden

const Two = 2
