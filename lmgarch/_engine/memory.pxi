# The memory of an evaluation: pools of equal blocks, which are allocated once and used again by the next evaluation.

cdef enum:
    # Each block begins at a multiple of this many bytes, so that no vector instruction reads across two cache lines.
    ALIGNMENT = 64


cdef struct Pool:
    size_t block_size  # in bytes
    Py_ssize_t taken  # the number of blocks in use. To give blocks back, lower it.
    Py_ssize_t allocated  # the number of blocks that exist
    Py_ssize_t capacity  # the length of `blocks`
    void** blocks
    void* spare  # the block that is handed out if memory runs out
    bint exhausted  # whether that has happened


cdef void* new_block(size_t size) noexcept nogil:
    """Allocate an aligned block, or return NULL. The address that `malloc` gave is kept just before the block."""
    cdef char* memory = <char*>malloc(size + sizeof(void*) + ALIGNMENT)
    cdef char* block
    if memory == NULL:
        return NULL
    block = memory + sizeof(void*)
    block += (ALIGNMENT - <size_t>block % ALIGNMENT) % ALIGNMENT
    (<void**>block - 1)[0] = memory
    return block


cdef void free_block(void* block) noexcept nogil:
    if block != NULL:
        free((<void**>block - 1)[0])


cdef bint open_pool(Pool* pool, size_t block_size) noexcept nogil:
    """Prepare a pool whose fields are all zero, and return whether there was enough memory."""
    pool.block_size = block_size
    pool.spare = new_block(block_size)
    return pool.spare != NULL


cdef void close_pool(Pool* pool) noexcept nogil:
    """Release all the memory of a pool."""
    cdef Py_ssize_t index
    for index in range(pool.allocated):
        free_block(pool.blocks[index])
    free(pool.blocks)
    free_block(pool.spare)


cdef bint add_block(Pool* pool) noexcept nogil:
    """Allocate one more block, and return whether there was enough memory."""
    cdef Py_ssize_t larger_capacity = 2 * pool.capacity + 32
    cdef void** blocks
    if pool.allocated == pool.capacity:
        blocks = <void**>realloc(pool.blocks, larger_capacity * sizeof(void*))
        if blocks == NULL:
            return False
        pool.blocks = blocks
        pool.capacity = larger_capacity
    pool.blocks[pool.allocated] = new_block(pool.block_size)
    if pool.blocks[pool.allocated] == NULL:
        return False
    pool.allocated += 1
    return True


cdef void* take_block(Pool* pool) noexcept nogil:
    """Take the next block from the pool. Its contents are undefined.

    This function cannot raise an exception. If memory runs out, it sets `pool.exhausted` and returns the spare block,
    so that the evaluation ends safely with meaningless results. The owner of the pool then raises MemoryError.
    """
    if pool.taken == pool.allocated and not add_block(pool):
        pool.exhausted = True
        return pool.spare
    pool.taken += 1
    return pool.blocks[pool.taken - 1]
