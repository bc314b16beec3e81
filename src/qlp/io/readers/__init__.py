"""Each reader turns one kind of input into `Links`, in the order of the input and uncleaned."""
