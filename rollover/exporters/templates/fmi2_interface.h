/* The types of FMI 2.0: from the importer's headers where they can be found, or else from here. */
#ifndef ROLLOVER_FMI2_INTERFACE_H
#define ROLLOVER_FMI2_INTERFACE_H

#include <stddef.h>

#if defined(__has_include)
#if __has_include("fmi2Functions.h")
#include "fmi2Functions.h"
#define EXPORT
#define FMI(function) fmi2##function
#endif
#endif

#ifndef FMI

#define PASTE(a, b) a##b
#define JOIN(a, b) PASTE(a, b)
#ifdef FMI2_FUNCTION_PREFIX
#define FMI(function) JOIN(FMI2_FUNCTION_PREFIX, fmi2##function)
#else
#define FMI(function) fmi2##function
#endif

#if defined(_WIN32) && !defined(FMI2_FUNCTION_PREFIX)
#define EXPORT __declspec(dllexport)
#else
#define EXPORT
#endif

typedef void *fmi2Component, *fmi2ComponentEnvironment, *fmi2FMUstate;
typedef unsigned int fmi2ValueReference;
typedef double fmi2Real;
typedef int fmi2Integer, fmi2Boolean, fmi2StatusKind;
typedef char fmi2Byte;
typedef const char *fmi2String;
typedef enum { fmi2OK, fmi2Warning, fmi2Discard, fmi2Error } fmi2Status;
typedef enum { fmi2ModelExchange, fmi2CoSimulation } fmi2Type;
typedef void (*fmi2CallbackLogger)(fmi2ComponentEnvironment, fmi2String instance, fmi2Status,
                                   fmi2String category, fmi2String message, ...);
typedef void (*fmi2CallbackFreeMemory)(void *);
typedef struct {
    fmi2CallbackLogger logger;
    void *(*allocateMemory)(size_t count, size_t size);
    fmi2CallbackFreeMemory freeMemory;
    void (*stepFinished)(fmi2ComponentEnvironment, fmi2Status);
    fmi2ComponentEnvironment componentEnvironment;
} fmi2CallbackFunctions;

#endif
#endif
